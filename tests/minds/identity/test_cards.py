import pytest

from hybrid.errors import InputError
from hybrid.minds.identity import BigFive, Card, fit, load_cards
from hybrid.scenario.files import bundled
from tests.support.personas import materials_with, some_facts
from tests.support.runs import written


def cards_in(path):
    return load_cards(materials_with(roster=path))


def test_the_examples_load():
    examples = bundled("personas") / "examples"
    ilse, unnamed = cards_in(examples / "cards.toml")
    assert (ilse.speech_register, ilse.extraversion, unnamed.name) == ("wry", -1.5, None)
    assert [card.age for card in cards_in(examples / "roster.csv")] == [34, 52, 23, 67]


def test_a_folder_is_read_in_order_of_name(tmp_path):
    written(tmp_path / "b.toml", '[[persona]]\nname = "B"\nvalues = ["calm", "work"]')
    written(tmp_path / "a.CSV", "name,Notes wave\nA,2")
    written(tmp_path / "~$a.csv", "a spreadsheet's lock")
    assert cards_in(tmp_path) == (Card(name="A"), Card(name="B", values="calm, work"))


def test_a_roster_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "cast.csv"
    text = "Our cast\r\nSex;Age;Attachment;Neuroticism;Short name;Speech\r\n\r\n"
    text += 'Woman;30,0;Secure;-0,5;Zoë;"a\r\nb"'
    path.write_bytes(text.encode("utf-16"))
    expected = Card(sex="F", age=30, attachment="secure", neuroticism=-0.5, short_name="Zoë", speech="a b")
    assert cards_in(path) == (expected,)


@pytest.mark.parametrize(
    "text",
    [
        '"","name","sex","age","speech"\n"1",NA,"F",NA,NA\n"2","Na",NA,30,"NA"\n"3","NA",NA,NA,NA\n"4",NA,NA,NA,NA',
        '"name"\t"sex"\t"age"\n"1"\tNA\t"F"\tNA\n"2"\t"Na"\tNA\t30\n"3"\t"NA"\tNA\tNA',
        'name;sex;age\n#N/A;F;NaN\nNa;N/A;30\n"NA";<NA>;NULL',
    ],
    ids=["write.csv", "write.table", "other programs"],
)
def test_na_is_a_missing_value_but_can_be_a_name(tmp_path, text):
    cards = cards_in(written(tmp_path / "r.csv", text))
    assert cards == (Card(sex="F"), Card(name="Na", age=30), Card(name="NA"))


def test_padding_a_trailing_minus_and_a_total_are_read_as_meant(tmp_path, caplog):
    path = written(tmp_path / "r.csv", "name,age,openness\nA\0\0,30,0.5-\nB,40,\nTotal,70,-0.5")
    assert cards_in(path) == (Card(name="A", age=30, openness=-0.5), Card(name="B", age=40))
    assert "the last row, which is a total" in caplog.text


def test_columns_of_the_user_s_own_are_passed_over_with_a_note(tmp_path, caplog):
    path = written(tmp_path / "r.csv", "id,name,age,wage,Remarks,notes_wave\n7,A,30,9,shy,2")
    assert cards_in(path) == (Card(name="A", age=30),)
    assert "r.csv: passed over the unknown columns id, wage and remarks." in caplog.text


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("r.csv", "name,age\nA,30\nB,17", "line 3: age: only adults"),
        ("r.csv", "name,age\nA,thirty", "line 2: age is 'thirty'"),
        ("r.csv", "name,sex\nA,x", "line 2: sex is 'x', but it should be 'F' or 'M'"),
        ("r.csv", "name,backstroy\nA,", "Did you mean backstory"),
        ("r.csv", "name,wage\nA,1", "Did you mean age.*rename it notes_wage"),
        ("r.csv", "nmae,age\nA,30", "Did you mean name"),
        ("r.csv", "name,sec\nA,F", "Did you mean sex"),
        ("r.csv", "name,Gender\nA,F", "Did you mean sex"),
        ("r.csv", "name,age\nA,30\n```", "line 3: name: '```' has no letter"),
        ("r.csv", "name,version\nA,2", "version is 2"),
        ("r.csv", "name,age\n", "no personas"),
        ("r.csv", "A,30\nB,40", "no header row"),
        ("r.csv", 'name,backstory\nA,"I left\nB,x\n', "line 2: a quote is never closed"),
        ("c.toml", 'name = "A"', r"\[\[persona\]\]"),
        ("c.toml", "[[persona]]\n[[persona]]\nage = 12", r"persona\[2\]\.age: only adults"),
        ("c.toml", "[[persona]]\nextraversion = 80", "less than or equal to 3"),
        ("c.toml", '[[persona]]\nregister = "posh"', "'plain', 'warm'"),
        ("c.toml", f'[[persona]]\nbackstory = "{"x" * 1201}"', "at most 1200 characters"),
        ("c.toml", "version = 2\n[[persona]]", "version is 2"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_roster_names_the_file_and_the_fix(tmp_path, file, text, message):
    with pytest.raises(InputError, match=message) as error:
        cards_in(written(tmp_path / file, text))
    assert str(error.value).startswith(str(tmp_path / file))
    assert "\n" not in str(error.value)


def test_fit_rules_out_the_other_sex_and_falls_with_distance():
    facts = some_facts(sex="F", age=40, traits=BigFive(0, 0, 1, 0, 0))
    assert fit(Card(), facts) == fit(Card(sex="F", age=40, extraversion=1), facts) == 1
    assert fit(Card(sex="M", age=40), facts) == 0
    assert fit(Card(age=43), facts) == 1 / 2
    assert fit(Card(age=37, extraversion=-1), facts) == 1 / 4
