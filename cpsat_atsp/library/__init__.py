"""Where instances come from: the catalogue, look-up, download and generators."""
