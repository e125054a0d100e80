"""Reading workbooks. Calamine gives the values, and a file for each format adds what it drops."""
