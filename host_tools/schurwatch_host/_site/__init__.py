"""The host: what nodes send is checked (`payloads`), stored (`ingest`), refined, and read back (`site`)."""
