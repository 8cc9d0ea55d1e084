import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hazard.studies.rules import SLOTS, Rules, default_rules
from portal.errors import InputError

CALM = dict.fromkeys(SLOTS, 0.1) | {"rate-change": 1, "energy-class": 11, "long-energy-class": 13}


def concluded(text=None, **facts):
    return Rules(text or default_rules()).conclude(
        CALM | {name.replace("_", "-"): value for name, value in facts.items()}
    )


@pytest.mark.parametrize(
    ("facts", "levels"),
    [
        ({}, ("low", "low")),
        ({"chance": 0.3}, ("medium", "low")),
        ({"rate_change": 0.4, "usual_count": 20, "gap_ratio": 2}, ("medium", "low")),
        ({"rate_change": 3, "recent_count": 2}, ("low", "low")),
        ({"density": 2, "rate_change": 1.3, "chance": 0.4}, ("high", "high")),
        ({"long_density": 1, "gap_ratio": 1.5, "long_chance": 0.6}, ("low", "high")),
    ],
)
def test_the_default_rules(facts, levels):
    assert tuple(term["level"] for term in concluded(**facts).values()) == levels


def test_a_conclusion_lists_its_rules_and_their_numbers():
    text = """; Своё правило
    (defrule тишина "Долгое затишье" (zone (gap-days ?g&:(> ?g 1000)) (energy-class ?k))
      => (conclude medium high) (expect medium (+ ?k 1.5)))"""
    found = concluded(text, gap_days=1500)
    assert (found["medium"]["level"], found["medium"]["class"]) == ("high", 12.5)
    assert found["medium"]["rules"][0] == {
        "rule": "тишина",
        "comment": "Долгое затишье",
        "gave": "high",
        "numbers": {"gap-days": 1500, "energy-class": 11},
    }
    assert found["long"] == {"level": "low", "class": 13, "rules": []}


@pytest.mark.parametrize(
    "rule",
    [
        '(defrule a => (open "{file}" out "w"))',
        '(defrule a (test (open "{file}" out "w")) => (conclude long low))',
        '(defrule a (zone (chance ?p&:(save "{file}"))) => (conclude long low))',
        '(defrule a => (expect long (system "touch {file}")))',
        '(defrule a => (expect long (eval "(save {file})")))',
        '(defrule a (declare (salience (save "{file}"))) => (conclude long low))',
        "(defrule a => (expect long (while TRUE 1)))",
        "(defrule a ?f <- (zone) => (modify ?f))",
        "(defrule a (zone (chance ?p)) => (assert (zone (chance (+ ?p 1)))))",
        "(deffunction f () (f))",
        '(defglobal ?*x* = (save "{file}"))',
        "(defrule a => (expect long " + "(+ 1 " * 500 + ")" * 502,
        "(defrule a (zone (chance ?p)) => (conclude long low)",
        "(defrule a (zone (chanse ?p)) => (conclude long low))",
        "(defrule a => (expect long ?unknown))",
    ],
)
def test_rules_reach_nothing_and_name_their_line(rule, tmp_path):
    with pytest.raises(InputError, match="Line 3"):
        concluded("; first\n\n" + rule.replace("{file}", str(tmp_path / "made")))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "rule",
    [
        "(zone (chance ?p)) => (expect long (/ 1 (- ?p ?p)))",
        "(zone (chance ?p&:(> (/ 1 (- ?p ?p)) 0))) => (conclude long high)",
        "(zone (chance ?p)) (test (> (sqrt (- 0 ?p)) 0)) => (conclude long high)",
    ],
)
def test_a_rule_that_cannot_be_computed_is_not_passed_over(rule):
    with pytest.raises(InputError, match="could not be computed"):
        concluded(f"(defrule a {rule})")


def test_rules_that_feed_each_other_end():
    text = """(defrule a (not (level (is high))) => (conclude long medium))
    (defrule b (level (is ?x)) (level (is ?y)) => (conclude long high) (conclude medium low))"""
    assert concluded(text)["long"]["level"] == "high"


@settings(max_examples=150)
@given(st.data())
def test_damaged_rules_are_run_or_refused(data):
    words = default_rules().replace("(", " ( ").replace(")", " ) ").split()
    for _ in range(data.draw(st.integers(1, 3))):
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(
            st.sampled_from([*sorted(set(words)), "", "()", "\0"])
        )
    try:
        outcome = concluded(" ".join(words), chance=0.5)["medium"]["level"]
    except InputError:
        outcome = "refused"
    assert outcome in ("low", "medium", "high", "refused")
