"""From a national series to the waste and the recovery that no listed site holds."""
