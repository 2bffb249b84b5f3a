"""`optc report`: one HTML page from results or logs."""
