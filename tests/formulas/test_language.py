"""Formulas mean what they do in Python and NumPy, and mistakes are pointed at."""

import math
import random
import string

import numpy as np
import pytest

from abmsim import InputError
from abmsim.scenario import limits
from abmsim.scenario.formulas.by_code import ByCode
from abmsim.scenario.formulas.scope import Scope
from tests.formulas.support import sir, survival, with_ages
from tests.support import counts

NAMES = ("a", "b", "c")
SCOPE = Scope(parameters=[*NAMES, "lambda", "not", "if", "day"])
UNARY = ("exp", "log", "sqrt", "cos", "sin", "abs")
BINARY = ("+", "-", "*", "/", "**", "<", "<=", ">", ">=", "==", "!=", "and", "or")


def expression(rng, depth):
    """A random formula, with few brackets, so that precedence matters."""
    if not depth or rng.random() < 0.15:
        return rng.choice([*NAMES, *NAMES, "0.", "1.", "2.", "0.5", "3e0", "pi"])
    one, other, third = (expression(rng, depth - 1) for _ in range(3))
    return rng.choice(
        [
            *[f"{one} {rng.choice(BINARY)} {other}"] * 5,
            *(f"({one})", f"-{one}", f"(not {one})", f"{rng.choice(UNARY)}({one})"),
            f"{rng.choice(['min', 'max'])}({one}, {other}, {third})",
            f"({one} if ({other}) else {third})",
        ]
    )


def in_python(text, values):
    """Python's own answer, or NaN where it has none; None where a float overflows."""
    names = {name: getattr(math, name) for name in (*UNARY[:-1], "pi")}
    try:
        value = eval(text, names | values)
    except OverflowError:
        return None
    except (ZeroDivisionError, ValueError):
        return math.nan
    except TypeError:  # a complex number was compared
        return None
    return None if isinstance(value, complex) else float(value)


def test_values_are_those_of_python():
    rng, compared = random.Random(1), 0
    for _ in range(3000):
        text = expression(rng, 3)
        values = {name: rng.choice([0.0, 1.0, -1.5, 0.25, 4.0]) for name in NAMES}
        expected = in_python(text, values)
        found = SCOPE.formula(text, signed=True).value(values)
        # A negative number to a fractional power is complex in Python, and may turn real again.
        if expected is None or math.isinf(expected) or ("**" in text and math.isnan(found)):
            continue
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True), text
        compared += 1
    assert compared > 2700


def test_arrays_and_tables_give_each_persons_own_value_within_the_bounds():
    rng, numbers, bounded = random.Random(2), np.random.default_rng(2), 0
    codes = numbers.integers(0, 6, 12)
    for _ in range(700):
        formula = SCOPE.formula(text := expression(rng, 3), signed=True)
        tables = {
            it: numbers.choice([-2, -0.5, 0, 0.5, 1, 3], 6) + rng.choice([0, 2]) for it in NAMES
        }
        arrays = {name: table[codes] for name, table in tables.items()}
        each = [formula.value({k: it[row] for k, it in arrays.items()}) for row in range(12)]
        by_code = {name: ByCode(table, codes) for name, table in tables.items()}
        mixed = by_code | {"a": arrays["a"]}
        prepared = formula.prepared(mixed, ["b"])
        for found in (*map(formula.value, (arrays, by_code, mixed)), prepared(mixed)):
            np.testing.assert_allclose(np.broadcast_to(found, 12), each, rtol=1e-9, err_msg=text)
        low, high = formula.bounds(lambda name, known=arrays: (min(known[name]), max(known[name])))
        defined = np.array(each)[~np.isnan(each)]
        slack = 1e-9 * np.nan_to_num(abs(defined))
        assert ((low <= defined + slack) & (defined - slack <= high)).all(), text
        bounded += math.isfinite(high - low)
    assert bounded > 500  # endless bounds would hold too


def test_plain_numpy_gives_the_same():
    a, b = np.random.default_rng(3).uniform(0.1, 4, (2, 50))
    text = "-a ** 2 / b + (exp(-a / 3) if 1 < a <= 3 and not b > 2 else max(sqrt(b), log(a), 1))"
    chosen = (a > 1) & (a <= 3) & ~(b > 2)
    expected = -(a**2) / b + np.where(
        chosen, np.exp(-a / 3), np.fmax(np.fmax(b**0.5, np.log(a)), 1)
    )
    np.testing.assert_allclose(SCOPE.formula(text, signed=True).value({"a": a, "b": b}), expected)


def test_any_text_is_read_or_refused_in_one_line():
    rng, refusals = random.Random(4), []
    pieces = [*NAMES, *BINARY, *UNARY, *"(),.'\"", "if", "else", "not", "1", "1e999", "count", "é"]
    for _ in range(6000):
        source = pieces if rng.random() < 0.8 else string.printable + "\0×\u2028"
        text = rng.choice(["", " "]).join(rng.choices(source, k=rng.randint(0, 7)))
        try:
            formula = SCOPE.formula(text, signed=True)
        except ValueError as error:
            refusals.append(str(error))
        else:
            assert isinstance(formula.value(dict.fromkeys(formula.keys, 1.5)), float)
    assert 3000 < len(refusals) < 5900
    assert all(len(it.splitlines()) == 1 and "»" in it for it in refusals)


@pytest.mark.parametrize(
    ("text", "value"),
    [("lambda * 2", 6), ("not * if", 9), ("(1 - not) * 0 + not", 3), ("not if", 0), ("day", 3)],
)
def test_a_users_name_hides_a_built_in_one(text, value):
    formula = SCOPE.formula(text)
    assert formula.value(dict.fromkeys(formula.names, 3)) == value


def test_a_product_multiplies_its_numbers_first():
    cases = np.random.default_rng(5).random((50, 2)).tolist()
    found = [SCOPE.formula("a * 0.3 * b * 7").value({"a": a, "b": b}) for a, b in cases]
    assert found == [0.3 * 7 * a * b for a, b in cases] != [a * 0.3 * b * 7 for a, b in cases]


MISTAKES = [
    (
        "beta * gama",
        {},
        r"unknown name 'gama'. Did you mean 'gamma'.*character 8 of: beta \* »gama«",
    ),
    ("beta * I", {}, r"count\(I\)"),
    ("recent(new_infection, 7)", {}, r"»new_infection«"),
    ("count(X)", {}, r"unknown state or total 'X'"),
    ("beta ^ 2", {}, r"Write \*\*.*»\^«"),
    ("(beta", {}, r"ends where '\)'"),
    ("exp(1, 2)", {}, r"exp takes 1 argument, not 2"),
    ("__import__('os')", {}, r"unknown function '__import__'"),
    ("beta.real", {}, r"unknown name 'beta.real'"),
    ("x", {"x": "2 * y", "y": "x + 1"}, r"formulas.x: goes round in a circle: x → y → x.*»x« \+ 1"),
    ("1", {"x": "2 * y"}, r"formulas.x: unknown name 'y'"),
    ("1 + 1 / (gamma - 0.2)", {}, r"divides by zero.*1 \+ »1 / \(gamma - 0.2\)«"),
    ("2 * (gamma - beta)", {}, r"is -0.4, but must be from 0.*2 \* »\(gamma - beta\)«"),
    ("x", {"x": "1 + log(gamma - 1)"}, r"is not a number, from -0.8.*1 \+ »log\(gamma - 1\)«"),
    ("-exp(day)", {}, r"is at most -1"),
    ("recent(I, day)", {}, r"a number or a parameter"),
    ("1 + " * 300 + "1", {}, r"longer than 1,000 characters"),
    ("(" * 70 + "1" + ")" * 70, {}, r"nested over 64 deep"),
    ("1+" * 100 + "1", {}, r"nested over 64 deep"),
    ("f40", {"f0": "day"} | {f"f{n + 1}": f"f{n} + f{n}" for n in range(40)}, r"over 2,000 terms"),
    ("f0", {"f199": "1"} | {f"f{n}": f"f{n + 1}" for n in range(199)}, r"nested too deep"),
]


@pytest.mark.parametrize(("rate", "formulas", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_refused_before_the_run(rate, formulas, message):
    with pytest.raises(InputError, match=message):
        survival(rate, formulas=formulas)


def test_the_limits_are_within_pythons_own():
    deepest = "abs(" * (limits.FORMULA_DEPTH - 2) + "day" + ")" * (limits.FORMULA_DEPTH - 2)
    assert counts(survival(deepest, 10))["R"].iloc[-1] == 10


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("0.001 * (5.5 - day)", r"S.R.rate: in step 6 it is -0.0005.*»\(5.5 - day\)«"),
        ("0.001 / abs(day - 4)", r"in step 4 it divides by zero"),
        ("0.001 * sqrt(3 - since(S))", r"in step 4 for some people it is not a number, from -1"),
        ("0.001 * (70 - age)", r"for some people it is -0.001.*»\(70 - age\)«"),
        ("0.001 * (1 / count(R) > 5)", r"in step 1 it divides by zero"),
    ],
)
def test_a_value_that_goes_wrong_stops_the_run(rate, message):
    with pytest.raises(InputError, match=message):
        counts(with_ages(900, transitions={"S": {"R": {"rate": rate}}}))


def test_a_value_need_make_sense_only_for_those_it_applies_to():
    curve = "since(I) * exp(-since(I))"  # infinity times 0, for all who are not in I
    guarded = "1 / count(R) if count(R) > 0 else 0"
    declared = sir({"transitions.I.R.rate": curve, "transitions.R.S": {"rate": guarded}})
    assert counts(declared)["R"].max() > 0


def test_two_negative_factors_make_a_positive():
    def with_rate(rate):
        return counts(with_ages(900, transitions={"S": {"R": {"rate": rate}}}))

    expected = with_rate("(age + 1) * day / 1e4")
    for rate in ("(-age - 1) * (-day) / 1e4", "(-age - 1) * (-since(S)) / 1e4"):
        assert with_rate(rate).equals(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps": "day days"}, r"steps: is read once.*cannot follow the time"),
        ({"traits.u": "day"}, r"traits.u: is read once"),
        ({"initial.R": "count(I) / 100"}, r"initial.R: is read once"),
        ({"settings.all.weight": "age / 9"}, r"same for everyone, so it cannot follow a person"),
        ({"settings.all.contacts": "since(I)"}, r"cannot follow a person"),
        ({"stocks.w": {"change": "in_state(I)"}}, r"is shared, so it cannot follow a person"),
        ({"traits.u": "v + 1", "traits.v": "u"}, r"circle"),
        ({"formulas.beta": "1"}, r"'beta' is already the name"),
        ({"stocks.I": {"change": 1}}, r"'I' is already the name of a column"),
        ({"formulas.x": 'role == "nures"'}, r"unknown role 'nures'. Did you mean 'nurse'"),
        ({"transitions.I.R.rate": "role"}, r"'nurse' is not a number"),
    ],
)
def test_a_key_says_what_it_cannot_follow(changes, message):
    with pytest.raises(InputError, match=message):
        with_ages(90, changes)
