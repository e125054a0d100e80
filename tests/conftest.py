import gc
import os

from hypothesis import Phase, settings

# Shrinking a whole spec takes minutes, so it is done only under `--hypothesis-profile=shrink`.
settings.register_profile("shrink", phases=set(Phase) - {Phase.explain})
settings.register_profile("quick", phases=[Phase.explicit, Phase.generate])
settings.load_profile("quick")

# Every core has a worker already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The collector would walk all the imported modules again and again.
gc.set_threshold(50_000)
