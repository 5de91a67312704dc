from surveys import answered, write_csv


def test_questions_are_answered_by_their_buttons_and_warn_until_then(user, tmp_path):
    table = {name.replace("cost", "x"): own for name, own in answered().items()}
    user.open(write_csv(tmp_path / "survey.csv", table | {"weight": table["income"]}))
    assert {"no-cost", "weight-not-used"} <= set(user.codes())
    user.click("No weights")
    user.click("Confirm")
    user.estimate()
    assert ("no-cost" in user.codes(), "weight-not-used" in user.codes()) == (True, False)
    user.click("Answer it")
    user.click("x")
    assert "no-cost" not in user.codes()
    user.main_menu("Edit", "Undo")
    assert "no-cost" in user.codes()
    user.click("x")
    user.go("Values")
    user.wait()
    assert 0.15 < user.read("Willingness to pay", "time") < 0.25
