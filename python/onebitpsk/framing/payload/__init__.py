"""From a payload's bytes to its symbol indices and back: coded for the stations, or plain."""
