"""The keys that describe the plant rather than the product: gauges, masters and shifts."""

import pytest

from binmate.product.parse import LineFileError, parse_line_file

LINE = """
line = "pump"
{top}
[components.pin]
nominal = 10
tolerance = 0.3
{pin}
[components.case]
features.bore = {{ count = 2, nominal = 11, tolerance = 0.6 }}
features.class = {{ marks = ["A", "B"] }}
{case}
[components.shim]
supply = "graded"
lower = 1
upper = 2
[fits.gap]
formula = "case.bore - pin - shim"
lower = 0
"""


def line(top="", pin="", case=""):
    return parse_line_file(LINE.format(top=top, pin=pin, case=case), rack=False)


def gauge_errors(line_file):
    specs = line_file.components.values()
    return [each.assumed_gauge_sigma for spec in specs for each in spec.measured.values()]


def test_a_gauge_is_taken_to_have_a_tenth_of_the_process_sigma_unless_the_file_says():
    assert gauge_errors(line()) == pytest.approx([0.01, 0.02, 0.02, 0, 0])
    assert gauge_errors(line(pin="gauge_sigma = 0", case="gauge_sigma = 0.1")) == [
        0,
        0.1,
        0.1,
        0,
        0,
    ]


def test_a_master_is_known_by_its_id_and_checks_each_place():
    pin, case, _ = line(
        pin='master = { ids = ["M-1"], size = 10, within = 0.01 }',
        case='master = { ids = ["M"], sizes = { bore = [11, 11.1] }, within = { bore = 0.02 } }',
    ).components.values()
    assert [pin.is_master(id) for id in (" m-1 ", "M-10", None)] == [True, False, False]
    assert pin.master_checks == {"": (10, 0.01)}
    assert case.master_checks == {"bore[1]": (11, 0.02), "bore[2]": (11.1, 0.02)}


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("within = 1", "give either size"),
        ("within = 1, sizes = { class = 1 }", "not a measured feature"),
        ("within = 1, sizes = { bore = [1, 2, 3] }", "3 sizes for 2"),
        ("within = { boar = 1 }, size = 11", "nothing for bore"),
    ],
)
def test_a_master_that_does_not_suit_the_part_is_refused(keys, fault):
    with pytest.raises(LineFileError, match=fault):
        line(case=f'master = {{ ids = ["M"], {keys} }}')


def test_shifts_start_as_people_write_times():
    shifts = line('shifts = { early = "6:00", late = 14:00:00, night = "22:30" }').shifts
    assert shifts == {"early": "06:00", "late": "14:00", "night": "22:30"}


@pytest.mark.parametrize(
    ("top", "fault"),
    [
        ('timezone = "Europe/Berln"', "Europe/Berlin"),
        ('timezone = "../../etc"', "not a known time zone"),
        ('shifts.early = "25:00"', "time of day"),
        ('shifts = { a = "6:00", b = "06:00" }', "two start at 06:00"),
        ('variant_from = "pin.model"', "needs variants"),
    ],
)
def test_a_bad_top_level_key_is_named(top, fault):
    with pytest.raises(LineFileError, match=fault):
        line(top)


@pytest.mark.parametrize("part", ["a", '"a\\"b" ', " 'a'"])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_of_very_many_parts_is_refused_before_it_is_read(part, form):
    with pytest.raises(LineFileError, match="joins more than 32"):
        line(form.format(".".join([part] * 20_000)))
