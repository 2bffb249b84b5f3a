"""Tag lists, their files, and the fields that tags store."""
