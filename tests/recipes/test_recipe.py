from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fluotrace as ft
from fluotrace.recipes.patterns import absolute, guess_pattern, literal, resolve
from fluotrace.recipes.recipe import read_recipe, ready_recipes, recipe_text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("recipe: 1", "recipe: 2", "format 2.*Update"),
        ("fluotrace_recipe: 1", "", "no recipe"),
        ("step: roi_traces", "step: os.system", "Step 3: There is no step"),
        ("rois: read_rois", "rois: later", "no earlier step"),
        ("rois: read_rois", "rois: read_movie", "rois needs Regions"),
        ("rois: read_rois", "rois: read_rois.labels", "it gives: rois"),
        ("  rois: read_rois", "", "rois is missing"),
        ("rois: read_rois", "rois: read_rois\n  statistik: sum", "unknown key 'statistik'"),
        ("rois: read_rois", "rois: read_rois\n  statistic: mode", "one of mean, sum"),
        ("rois: read_rois", "rois: read_rois\n  surround: much", "surround must be a number"),
        ("rois: read_rois", "rois: read_rois\n  id: ../../up", "must be a word"),
        ("rois: read_rois", "rois: read_rois\n  id: Read_Movie", "already a step"),
        ('"{file}"', "{file}", "in quotes"),
        ("{file}", "{file.__class__}", "no valid pattern"),
        ('"{file}"', "!!python/object/apply:os.getcwd []", "tag"),
        ("{file}", "rois.zip", "opens the file to analyse"),
        ("rois.zip", "gone.zip", "gone.zip, which is not there"),
    ],
)
def test_a_bad_recipe_is_refused_before_any_work(recipe, recording, old, new, cause):
    recipe.write_text(recipe.read_text().replace(old, new))
    with pytest.raises(ft.InputError, match=cause):
        ft.run_recipe(recipe, [recording("a.tif", 0)], recipe.parent / "out")
    assert not (recipe.parent / "out").exists()


def test_a_recipe_as_notepad_saves_it(recipe):
    text = recipe.read_text() + "  Surround: 0,7\n  STATISTIC: Sum\n"
    recipe.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    options = read_recipe(recipe).entries[-1].options
    assert (options["surround"], options["statistic"]) == (0.7, "sum")


@pytest.mark.parametrize(
    "file",
    [*ready_recipes().values(), Path(__file__).parents[1] / "stored/recipe_format_1.yaml"],
    ids=lambda f: f.stem,
)
def test_writing_and_reading_change_nothing(file, tmp_path):
    recipe = read_recipe(file)
    (tmp_path / "again.yaml").write_text(recipe_text(recipe), encoding="utf-8")
    again = read_recipe(tmp_path / "again.yaml")
    assert (again.entries, again.movies) == (recipe.entries, recipe.movies)


NAMES = st.text("ab1_ {}=é", min_size=1, max_size=6).map(lambda name: f"{name}.tif")


@given(NAMES, NAMES, st.sampled_from(["day", "day/masks", "other {day}"]))
def test_a_guessed_pattern_leads_to_its_file(main, other, folder):
    main, other = absolute(f"day/{main}"), absolute(f"{folder}/{other}")
    assert resolve(guess_pattern(main, other), Path(), main) == other
    assert resolve(literal(str(other)), Path(), None) == other


def test_a_replacement_never_reaches_into_the_folders():
    assert resolve("{file:DD=DA}", Path(), absolute("DD/DD_1_DD.tif")).name == "DD_1_DA.tif"
    with pytest.raises(ft.InputError, match="no 'DD' in its name"):
        resolve("{file:DD=DA}", Path(), absolute("DD/one.tif"))
