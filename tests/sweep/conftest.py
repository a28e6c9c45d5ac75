collect_ignore_glob = ["*"]  # The search for doctests would import every judge, whose reader may not be installed.
