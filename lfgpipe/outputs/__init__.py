"""What people read and other tools load: the page, figures, workbooks and exports."""
