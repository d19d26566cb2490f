"""Run a battery on simulated scenarios, and count its rejections."""
