"""Output for people to read: tables, contact sheets, plots and overlays."""
