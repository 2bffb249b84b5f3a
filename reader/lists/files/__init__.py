"""Tag lists as readers and spreadsheets save them."""
