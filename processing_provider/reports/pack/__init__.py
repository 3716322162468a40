"""The pack of Compare Plans: what it holds, for the PDF and the workbook alike."""
