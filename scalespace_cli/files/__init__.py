"""From bytes to a picture and back; the only user of codecs."""
