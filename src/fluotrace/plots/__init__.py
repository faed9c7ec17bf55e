"""Results drawn on matplotlib figures, without pyplot or Qt."""
