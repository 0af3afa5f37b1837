import re

import pytest

from pdecode import InputError, load_code


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("bhc_31_16", "bch-31-16"),
        ("BCH(63,45)", "bch-63-45"),
        ("haming-7-4", "hamming-7-4"),
        ("hamming_15_7", "bch-15-7"),
        ("golay-23-12", "bch-23-12"),
        ("LDPC_N96_K48", "ldpc-96-48"),
        ("lpdc-1008-504", "ldpc-1008-504"),
        ("bch_31_17", None),
        ("hamming_8_4", None),
        ("polar-128-64", None),
        ("wimax-576-288", None),
        ("ldpc_20_19", None),
        ("h_7_4.txt", None),
        ("turbo", None),
    ],
)
def test_only_a_code_that_exists_is_suggested(typed, meant):
    with pytest.raises(InputError, match="no file and no name") as refusal:
        load_code(typed)
    suggested = re.findall(r"did you mean '(.*)'", str(refusal.value))
    assert [load_code(name).name for name in suggested] == ([meant] if meant else [])
