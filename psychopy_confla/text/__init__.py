"""A TextBox2's geometry and glyphs. No other folder knows its private parts."""
