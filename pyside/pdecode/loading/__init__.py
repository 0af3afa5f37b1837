"""Loading what needs a System: presets, system files, and received words."""
