"""Tables, in text and in workbooks."""
