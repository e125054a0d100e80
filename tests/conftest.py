from hypothesis import Phase, settings

# Shrinking a whole spec takes minutes, so it is done only under `--hypothesis-profile=shrink`.
settings.register_profile("shrink", phases=set(Phase) - {Phase.explain})
settings.register_profile("quick", phases=[Phase.explicit, Phase.generate])
settings.load_profile("quick")
