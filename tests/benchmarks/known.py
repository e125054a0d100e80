"""Results for the shipped data from a separate model, written straight onto HiGHS."""

TOLERANCE = 1e-6

_WITHOUT_RAMP = {"tiny": 627_084_628.55, "swing": 825_253_090.06, "small": 4_431_800_224.20}

# By model and `--set`.
OPTIMA = {
    ("capacity", ""): {"tiny": 630_188_514.62, "swing": 831_884_706.94, "small": 4_431_800_224.20},
    ("capacity", "ramp_loss=0"): _WITHOUT_RAMP,
    ("schedule", ""): _WITHOUT_RAMP,
    ("flexibility", ""): {"small": 4_411_499_657.27},
    ("pricing", ""): {"tiny": 1_328_708_763.16, "swing": 1_055_126_962.18, "small": 11_220_891_942.36},
    ("pricing", "substitution=1"): {
        "tiny": 1_349_428_664.31,
        "swing": 1_081_474_809.42,
        "small": 11_487_683_457.50,
    },
}

# The best plan found and the best bound proven, each to within `ROUNDING`.
ROUNDING = 0.005e6
_RANGES = {
    ("capacity", "suv"): (3_492.68e6, 3_490.62e6),
    ("capacity", "midsuv"): (1_997.97e6, 1_996.99e6),
    ("capacity", "vans"): (874.81e6, 874.80e6),
    ("capacity", "trucks"): (8_663.41e6, 8_657.41e6),
    ("capacity", "cars"): (12_606.96e6, 12_362.12e6),
    ("pricing", "suv"): (11_425.00e6, 11_425.81e6),
    ("pricing", "midsuv"): (3_683.00e6, 3_686.44e6),
    ("pricing", "vans"): (2_050.34e6, 2_052.28e6),
    ("pricing", "trucks"): (21_828.65e6, 21_831.67e6),
    ("pricing", "cars"): (None, 20_990.91e6),
    ("flexibility", "trucks"): (8_631.11e6, 8_593.81e6),
    ("pricing_continuous", "tiny"): (1_330_969_044, 1_353_115_056),
}


def plan_and_bound(model, data):
    optimum = OPTIMA.get((model, ""), {}).get(data)
    return _RANGES.get((model, data), (optimum, optimum))


def sign(model):
    """What turns a bundled model's objective into one to minimize."""
    return -1 if model.startswith("pricing") else 1


def agree(value, expected, tolerance=TOLERANCE):
    return value is not None and abs(value - expected) <= tolerance * abs(expected)
