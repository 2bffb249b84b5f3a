"""EPCs for made-up files. A is the SGTIN-96 example of GS1's Tag Data Standard."""

A = "3034257BF7194E4000001A85"
B = "E2801191A503006B3ABB0001"
C = "000000000000000000258227"
GTIN_A = "80614141123458"
TID = "E2801160200074CF085A0001"


def groups(tag_list):
    return {category.name: list(category.epcs) for category in tag_list.categories}
