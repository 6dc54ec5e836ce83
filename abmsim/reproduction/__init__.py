"""The papers' numeric claims, set beside what abmsim gives."""
