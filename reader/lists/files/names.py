"""What the name of a column or a key says about its values. Patterns match a `name_key`."""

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
    """`Category ID`, `category_id` and `categoryId` are one name."""
    return "".join(filter(str.isalnum, name.casefold()))
