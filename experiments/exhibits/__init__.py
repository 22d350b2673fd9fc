"""From run CSVs to tables and figures. Editing anything here makes no solve again."""
