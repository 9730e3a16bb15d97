import pytest

from podfleet.files.cells import parse_quantity

SPELLINGS = {
    6: ["6", "+6", "006", "6.0", "6,0", "6.00", "6.0000", "6E+00", "\uff16"],
    1200: ["1 200", "1\u202f200", "1'200", "1,200.00", "1.200,00", "1200.000", "1.200E+03"],
    1_000_000: ["1000000", "1,000,000", "1.000.000"],
    0: ["0", "0.000", "-0"],
    -6: ["-6", "−6", "6-", "(6)", "-6,0"],
}


@pytest.mark.parametrize(("number", "texts"), SPELLINGS.items())
def test_a_whole_number_is_read_in_any_spelling(number, texts):
    assert [parse_quantity(text) for text in texts] == [number] * len(texts)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "ambiguous") for text in ["1.234", "1,234", "6.000", "-1,234"]),
        *((text, "not a whole") for text in ["2.5", "1,23", "1,200,0", "6 kg", "NaN", "1_0", "6²"]),
        *((text, "past the limit") for text in ["1000001", "1e999", "9" * 50]),
    ],
)
def test_a_doubtful_number_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text)
