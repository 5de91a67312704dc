from clicking import visible

from worthwhile.gui.widgets.exhibits import TableView


def test_the_search_takes_three_clicks_and_its_classes_are_named_saved_and_taken(user, shared, tmp_path):
    user.open(shared / "data" / "hay_fever.xlsx")
    user.click("Confirm")
    user.estimate()
    user.go("Studies")
    assert user.field("Study").currentText() == "Classes of people"  # so the kind needs no click
    user.click("Run the study")
    user.wait()
    fits = user.table("How many classes")
    assert list(fits) == ["1 class", *(f"{count} classes" for count in range(2, 6))]
    assert fits["5 classes"]["Verdict"] == "too many"
    assert "too-many-classes" in user.codes()
    assert user.table("Who is in each class")["Frequent sufferer"]
    assert not any("_" in str(view.table.shown()) for view in visible(user.window, TableView))

    def headings():
        return [title.split(" (")[0] for title in next(iter(user.table("Values by class").values()))][1:]

    user.choose("Describe", "2 classes")
    user.wait()
    assert headings() == ["Class 1", "Class 2"]
    user.type("Name of class 2", "Thrifty")
    user.wait()
    assert headings() == ["Class 1", "Thrifty"]
    user.type("Name of class 1", "Thrifty")
    assert "bad-value" in user.codes()

    user.main_menu("File", "Save")
    user.pick_file(tmp_path / "hay.worthwhile")
    user.open(next(tmp_path.glob("hay.*")))
    user.go("Studies")
    assert headings() == ["Class 1", "Thrifty"]
    user.type("Name of class 1", "Keen")  # taken before the tables have caught up
    user.click("2 classes")
    user.wait()
    assert user.window.document.model.name == "2 classes"
    assert list(user.window.document.model.classes) == ["Keen", "Thrifty"]
    assert user.window.document.is_up_to_date
