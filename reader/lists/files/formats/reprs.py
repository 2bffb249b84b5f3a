"""What Python prints for lists, dicts and objects, as the tree that JSON would give.

The text is parsed and never run.
"""

import ast
import warnings

from reader.lists.files.cells import hex_digits
from reader.lists.files.limits import MAX_REPR_CHARS


def parse_repr(text: str) -> object:
    """None if it is no repr."""
    if len(text) > MAX_REPR_CHARS:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about escapes that Python does not know
            return _tree(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _tree(node: ast.expr | None) -> object:
    match node:
        case ast.Constant(value=bytes() as data):
            text = data.decode("latin-1")
            return text if hex_digits(text) else f"0x{data.hex()}"
        case ast.Constant(value=value):
            return "" if value is None else str(value)
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=value)):
            return f"-{value!r}"
        case ast.List(elts=items) | ast.Tuple(elts=items) | ast.Set(elts=items):
            return [_tree(item) for item in items]
        case ast.Dict(keys=keys, values=values):
            return {str(_tree(k)): _tree(v) for k, v in zip(keys, values, strict=True)}
        case ast.Call(func=ast.Name(id="bytes" | "bytearray"), args=[only]):
            return _tree(only)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            named = {str(each.arg): _tree(each.value) for each in node.keywords}
            return {name: _tree(node.args[0]), **named} if node.args else named
    return ""
