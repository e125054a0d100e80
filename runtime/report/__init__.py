"""Results and studies for people to read: views of them, and those views as a page or a workbook."""
