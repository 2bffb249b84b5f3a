"""The name under which `tools.shelf` knows a tag's default category."""

from reader.lists.files.table.categories import default_category

gtin_category = default_category
