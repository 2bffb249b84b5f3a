"""Patterns that tell from the name of a column or a key what its values are.

Each pattern is matched against the `name_key` of the name.
"""

import re
from functools import lru_cache

EPC_NAME = re.compile(r".{0,20}(epc|rfid).{0,20}|tags?(id|ids|number|no|code|data|hex|uri)?")
SURE_NAME = re.compile(r"(tag|rfid|pc)?epc(96|hex|code|id|base64|b64|crc)?|tagid|rfid(tag)?")
# Other memory that readers export, and that can be 96 bits long too.
NOT_EPC_NAME = re.compile(r"(tag|chip|rfid)?tid.*|.*tid|user(memory|data|bank)?|info|reserved")
# Long hex under these names is taken for EPCs only if it has 96 bits.
OTHER_ID_NAME = re.compile(
    r".*(time|date|seen|uid|hash|md5|sha\d|mac|serial|session|key|token|reader|device|trace"
    r"|user|password|pwd|sscc).*"
)
GTIN_NAME = re.compile(r"s?gtin\d*|ean\d*|upca?|barcode")


@lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """Reduce a name to lower-case letters and digits, so `Category ID` equals `category_id`."""
    return "".join(filter(str.isalnum, name.casefold()))
