"""From run CSVs to tables, figures, verdicts and pages."""
