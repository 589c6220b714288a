"""Formulas as MathML, which browsers set with no script and no network."""

import ast
import re
from html import escape

from markupsafe import Markup

from verify.models.formula import syntax
from verify.report.notation import GREEK, MINUS, TIMES

_COMPARISON, _SUM, _PAIRING, _PRODUCT, _POWER, _ATOM = range(6)
_OPERATORS = {"grad": "∇", "div": "∇⋅", "laplace": "Δ"}
_PRODUCTS = {"dot": "⋅", "conv": "\N{ASTERISK OPERATOR}"}
_SIGNS: dict[type, str] = {
    ast.Add: "+", ast.UAdd: "+", ast.Sub: MINUS, ast.USub: MINUS,
    ast.Eq: "=", ast.Lt: "&lt;", ast.LtE: "≤", ast.Gt: "&gt;", ast.GtE: "≥",
}  # fmt: skip
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_THIN_SPACE = '<mspace width="0.17em"></mspace>'


def mathml(formula: object) -> Markup:
    """A number, a formula or an equation as a study writes it, or a list of these, which is a vector."""
    text = _source(formula)
    try:
        sides = [syntax(side) for side in re.split("(?<![<>=])=(?!=)", text)]
        return Markup("<mo>=</mo>".join(_set(side, _SUM if len(sides) > 1 else _COMPARISON) for side in sides))
    except (SyntaxError, ValueError, RecursionError):
        return Markup(f"<mtext>{escape(text)}</mtext>")


def _source(formula: object) -> str:
    if isinstance(formula, list | tuple):
        return f"({', '.join(map(_source, formula))})"
    return " ".join(str(formula).replace("^", "**").replace(MINUS, "-").split())


def _set(node: ast.expr, least: int = _COMPARISON) -> str:
    """One element, in brackets if it binds less tightly than `least`."""
    markup, binding = _translate(node)
    return f"<mrow>{markup}</mrow>" if binding >= least else _fenced([node])


def _fenced(nodes: list[ast.expr], fences: str = "()") -> str:
    tall = any(isinstance(inner, ast.Div) for node in nodes for inner in ast.walk(node))
    left, right = (f'<mo stretchy="{str(tall).lower()}" lspace="0" rspace="0">{f}</mo>' for f in fences)
    return f"<mrow>{left}{'<mo>,</mo>'.join(map(_set, nodes))}{right}</mrow>"


def _translate(node: ast.expr) -> tuple[str, int]:
    match node:
        case ast.Constant(value=int() | float() as value):
            return _number(value)
        case ast.Name(id=name):
            return _name(name), _ATOM
        case ast.Tuple(elts=items) | ast.List(elts=items):
            return _fenced(items), _ATOM
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return f"<mo>{_SIGNS[type(sign)]}</mo>{_set(operand, _PRODUCT)}", _SUM
        case ast.BinOp():
            return _operation(node)
        case ast.Compare(left=left, ops=signs, comparators=others) if all(type(s) in _SIGNS for s in signs):
            rest = (f"<mo>{_SIGNS[type(s)]}</mo>{_set(o, _SUM)}" for s, o in zip(signs, others, strict=True))
            return _set(left, _SUM) + "".join(rest), _COMPARISON
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument]):
            return f"<msqrt>{_set(argument)}</msqrt>", _POWER
        case ast.Call(func=ast.Name(id="diff"), args=[argument, ast.Name(id=variable), *order]):
            return _applied(_partial(variable, order), argument), _PRODUCT
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _OPERATORS:
            return _applied(f'<mo lspace="0" rspace="0">{_OPERATORS[name]}</mo>', argument), _PRODUCT
        case ast.Call(func=ast.Name(id=name), args=[left, right]) if name in _PRODUCTS:
            return f"{_set(left, _PRODUCT)}<mo>{_PRODUCTS[name]}</mo>{_set(right, _PRODUCT)}", _PAIRING
        case ast.Call(func=ast.Name(id=name), args=arguments) if name in _FENCES:
            return _fenced(arguments, _FENCES[name]), _ATOM
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return _name(name) + _fenced(arguments), _ATOM
    raise ValueError("not a formula")


def _operation(node: ast.BinOp) -> tuple[str, int]:
    left, right = node.left, node.right
    match node.op:
        case ast.Add() | ast.Sub():
            return f"{_set(left, _SUM)}<mo>{_SIGNS[type(node.op)]}</mo>{_set(right, _PAIRING)}", _SUM
        case ast.Mult():
            # Side by side, 2*3 would read as 23, and 2*(1/2) as two and a half.
            bare = ast.unparse(right)[0].isalpha() or isinstance(right, ast.Tuple | ast.List)
            # And a word would run into its neighbour.
            bare = bare and not (_is_word(_factor(left, "right")) or _is_word(_factor(right, "left")))
            product = (_THIN_SPACE if bare else "<mo>⋅</mo>") + _set(right, _PRODUCT)
            if isinstance(left, ast.UnaryOp) and not _ends_in_derivative(left):
                return _set(left) + product, _SUM
            # A derivative would seem to act on the next factor too.
            return _set(left, _POWER if _ends_in_derivative(left) else _PRODUCT) + product, _PRODUCT
        case ast.Div():
            return f"<mfrac>{_set(left)}{_set(right)}</mfrac>", _POWER
        case ast.Pow():
            return f"<msup>{_set(left, _ATOM)}{_set(right)}</msup>", _POWER
    raise ValueError("not a formula")


def _factor(node: ast.expr, side: str) -> ast.expr:
    """What stands at that end of a product or a power."""
    if isinstance(node, ast.BinOp) and (
        isinstance(node.op, ast.Mult) or (isinstance(node.op, ast.Pow) and side == "left")
    ):
        return _factor(getattr(node, side), side)
    return _factor(node.operand, side) if isinstance(node, ast.UnaryOp) else node


def _is_word(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and len(GREEK.get(base := node.id.partition("_")[0], base)) > 1


def _partial(variable: str, order: list[ast.expr]) -> str:
    tag = "msubsup" if order else "msub"
    return f'<{tag}><mi mathvariant="normal">∂</mi>{_name(variable)}{"".join(map(_set, order[:1]))}</{tag}>'


def _applied(operator: str, argument: ast.expr) -> str:
    return operator + _set(argument, _ATOM)


def _ends_in_derivative(node: ast.expr) -> bool:
    match node:
        case ast.BinOp(op=ast.Mult(), right=last) | ast.UnaryOp(operand=last):
            return _ends_in_derivative(last)
        case ast.Call(func=ast.Name(id=name)):
            return name == "diff" or name in _OPERATORS
    return False


def _number(value: float) -> tuple[str, int]:
    mantissa, _, exponent = f"{value:.12g}".partition("e")
    if not exponent:
        return f"<mn>{mantissa}</mn>", _ATOM
    power = f"<msup><mn>10</mn><mn>{str(int(exponent)).replace('-', MINUS)}</mn></msup>"
    return (power if mantissa == "1" else f"<mn>{mantissa}</mn><mo>{TIMES}</mo>{power}"), _PRODUCT


def _name(name: str) -> str:
    base, _, index = name.partition("_")
    letter = f"<mi>{GREEK.get(base, base)}</mi>"
    if not index:
        return letter
    if re.fullmatch("[xyzt]{2,}", index):
        return f"<msub>{letter}<mrow>{''.join(map(_name, index))}</mrow></msub>"
    return f"<msub>{letter}{f'<mn>{index}</mn>' if index.isdigit() else _name(index)}</msub>"
