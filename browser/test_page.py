"""The page in a real browser: make browser."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import stopwise as sw
from stopwise.app.uploads import MAX_BYTES

expect.set_options(timeout=30_000)
WAITS = np.random.default_rng(1).normal(10, 1, (12, 30))
CUSTOMERS = "replication,wait\n" + "".join(f"{i},{wait}\n" for i, run in enumerate(WAITS, 1) for wait in run)


def coverage_of(**arguments):
    return f"True coverage {sw.coverage(sw.Sequential(**arguments)).coverage:.2%}"


def control(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true")


def upload(page, label, **contents):
    files = [
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in contents.items()
    ]
    control(page, label).set_input_files(files)


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=f"Download {name}").click()
    assert started.value.suggested_filename == name
    return Path(started.value.path()).read_bytes()


def test_a_slider_moves_the_number_and_the_address(page, settled):
    page.goto("/")
    before = settled(coverage_of(confidence=0.9, half_width=0.3)).locator("img").first.get_attribute("src")
    for _ in range(5):
        control(page, "Half-width δ/σ, slider").press("ArrowRight")
    control(page, "Discount").fill("3")
    moved = coverage_of(confidence=0.9, half_width=0.35, discount=3)
    assert settled(moved).locator("img").first.get_attribute("src") != before
    expect(page).to_have_url(re.compile(r"\?view=coverage&half_width=0.35&discount=3$"))
    page.reload()
    settled(moved)
    expect(control(page, "Discount, slider")).to_have_value("30")


def test_the_simulation_is_added_and_all_can_be_downloaded(page, settled):
    page.goto("/?replications=2000")
    page.get_by_role("button", name="Add the simulation").press("Enter")
    rule = sw.Sequential(confidence=0.9, half_width=0.3)
    simulated = sw.simulate(rule, replications=2000, rng=1)
    settled(f"{simulated.coverage:.3%}")
    row = next(csv.DictReader(download(page, "coverage.csv").decode().splitlines()))
    assert float(row["simulated_coverage"]) == simulated.coverage
    assert download(page, "runs.png").startswith(b"\x89PNG")
    assert download(page, "coverage-function.pdf").startswith(b"%PDF")


def test_bad_input_is_refused_beside_its_control(page, settled):
    page.goto("/")
    settled("True coverage")
    with pytest.raises(ValueError, match="min_samples") as refused:
        sw.Sequential(half_width=0.3, min_samples=1)
    remedy, box = str(refused.value).partition(": ")[2], control(page, "First check")
    box.fill("1")
    expect(settled(remedy)).not_to_contain_text("True coverage")
    expect(box).to_have_accessible_description(re.compile(f"^First check = 1: {re.escape(remedy)}"))
    box.fill("10")
    settled(coverage_of(confidence=0.9, half_width=0.3, min_samples=10))
    expect(box).not_to_have_attribute("aria-invalid", "true")


def test_a_file_is_analysed_by_following_its_refusal(page, settled):
    page.goto("/?view=analyze")
    upload(page, "Output files", customers=CUSTOMERS)
    settled("replication 1 has 30 rows").get_by_role("link", name="Value per run").click()
    expect(control(page, "Value per run")).to_be_focused()
    control(page, "Value per run").select_option("mean")
    answer = settled("of 1 interval")
    expect(answer.locator("img")).to_have_count(1)
    row = next(csv.DictReader(download(page, "analysis.csv").decode().splitlines()))
    assert float(row["upper"]) == pytest.approx(sw.analyze(WAITS.mean(axis=1)).metrics[0].upper, rel=1e-12)


def test_a_rule_is_mended_by_following_its_remedy(page, settled):
    page.goto("/?view=analyze&per_run=mean&discount=0&target=absolute&half_width=0.5")
    upload(page, "Output files", customers=CUSTOMERS)
    control(page, "Judge by").select_option("sequential")
    settled("can fall short").get_by_role("link", name="Discount", exact=True).last.click()
    expect(control(page, "Discount")).to_be_focused()
    control(page, "Discount").fill("3")
    expect(settled("discount=3")).not_to_contain_text("can fall short")


def test_a_log_of_events_is_weighted_by_following_its_finding(page, settled):
    rng = np.random.default_rng(1)
    busy = np.arange(4000) % 2  # for three times as long as it is idle
    times = np.cumsum(rng.exponential(3 - 2 * busy))
    page.goto("/?view=analyze&steady_state=true")
    upload(page, "Output files", log="time,busy\n" + "".join(map("{},{}\n".format, times, busy)))
    settled("The times are uneven").get_by_role("link", name="Weighted by time").first.click()
    control(page, "Weighted by time").select_option("true")
    expect(settled("intervals, weighted by time")).not_to_contain_text("The times are uneven")
    row = next(csv.DictReader(download(page, "analysis.csv").decode().splitlines()))
    assert float(row["lower"]) < 0.75 < float(row["upper"])


def test_the_odd_one_of_several_files_of_chains_is_named(page, settled):
    draws = np.random.default_rng(1).normal([[3], [3], [-3]], 1, (3, 500))
    files = {f"chain{i}.csv": "mu\n" + "\n".join(map(str, chain)) for i, chain in enumerate(draws, 1)}
    page.goto("/?view=analyze&chains=auto")
    upload(page, "Output files", **files)
    expect(settled("The odd one is chain 3").locator("img")).to_have_count(1)


def test_names_stay_text_in_several_files(page, settled):
    page.goto("/?view=analyze")
    tables = ["run,<i>wait</i>\n" + "".join(f"{i},{x}\n" for i, x in enumerate(run)) for run in WAITS[:2]]
    upload(page, "Output files", **{"<i>old.csv": tables[0], "new.csv": tables[1]})
    answer = settled("<i>wait</i>")
    expect(answer).to_contain_text("<i>old")
    expect(answer.locator("i")).to_have_count(0)


def test_an_upload_past_the_limit_is_refused(page, settled, tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(MAX_BYTES + 10**6)
    page.goto("/?view=analyze")
    control(page, "Output files").set_input_files(path)
    settled("51.0 MB is past the page's limit of 50 MB")


def test_a_rule_is_chosen_and_its_command_copied(page, settled):
    page.goto("/")
    page.get_by_role("tab", name="Coverage").press("ArrowRight")
    control(page, "Half-width").fill("0.25")
    settled("Recommended: Auto")
    control(page, "Kind of output").select_option("normal")
    design = sw.design(half_width=0.25)
    settled(design.by_hand).get_by_role("button", name="Copy: With your own model").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == design.command
    expect(page).to_have_url(re.compile(r"\?view=design&half_width=0.25&output=normal$"))


def test_long_work_shows_progress_and_the_page_goes_on(page, settled):
    page.goto("/?view=design&output=skewed&skewness=3&margin=0.05%25")
    expect(page.get_by_role("progressbar", name="Working")).to_have_attribute("value", re.compile(r"\d"))
    page.get_by_role("tab", name="Coverage").click()
    settled("True coverage 83.89%")
    page.get_by_role("tab", name="Choose a rule").click()
    expect(page.get_by_role("progressbar", name="Working")).to_be_visible()
    control(page, "Kind of output").select_option("normal")
    settled(sw.design(half_width=0.1).command)


@pytest.mark.parametrize("view", ["coverage", "design", "analyze"])
def test_at_a_phones_width_all_fits_and_has_a_label(page, settled, view):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"/?view={view}&per_run=mean")
    if view == "analyze":
        upload(page, "Output files", customers=CUSTOMERS)
    settled("Download")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    unnamed = "fields => fields.filter(f => !f.labels.length && !f.ariaLabel && f.type != 'button').length"
    assert page.locator("form :is(input, select, textarea)").evaluate_all(unnamed) == 0
