"""The workbook that holds a whole inventory, as `lfgpipe init --excel` writes it."""
