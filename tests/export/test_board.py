"""Exported decoders on an emulated Cortex-M4, and their sizes there."""

import pytest

import fastmi as fm
from tests.export.toolchain import compare, image_size, needs, on_board
from tests.live.cases import EIGHT, RECIPES_IN_C, simulated, trained, unseen

pytestmark = needs("arm-none-eabi-gcc", "qemu-system-arm")


def measured(decoder, folder, data, **settings):
    """The bytes of RAM and flash in use, which the printed ones must bound closely."""
    made, got = compare(decoder, folder, data, runner=on_board, **settings)
    flash, static = image_size(folder)
    ram = got["state"] + got["stack"] + static
    assert 0 < got["stack"] <= made.stack
    assert ram <= made.ram <= ram + 600
    assert flash <= made.flash <= flash + 1500
    return made.ram, made.flash


@pytest.mark.parametrize("case", [*RECIPES_IN_C, "union", "vote/3"])
def test_a_board_decides_as_python_does_within_the_printed_sizes(case, tmp_path):
    data = fm.read(unseen(), channels=trained(case).channels).data[:, :1400] + 60_000
    data[0, 850] = float("nan")
    measured(trained(case), tmp_path, data, hop=0.5, smoothing=0.5)


@pytest.mark.parametrize(("fs", "window"), [(160.0, (0.5, 3)), (256.0, (0, 4)), (1000.0, (0, 5))])
def test_eight_channels_of_csp_lda_fit_in_4_and_16_kib(fs, window, tmp_path):
    decoder = fm.train(simulated(0, EIGHT, fs, 12), "csp-lda", window=window, folds=2)
    ram, flash = measured(decoder, tmp_path, unseen(EIGHT, fs).data[:, : round(8 * fs)])
    assert ram <= 4096 and flash <= 16_384


def test_wide_numbers_survive_a_compiler_that_fuses_multiplications(tmp_path):
    decoder = fm.train(simulated(0, EIGHT, 1000.0, 12), "itakura-lda", channels=EIGHT[2:5], folds=2)
    data, flags = unseen(EIGHT, 1000.0).data[2:5, :9000], ["-O3", "-ffp-contract=fast"]
    compare(decoder, tmp_path, data, runner=on_board, flags=flags, hop=0.5)
