"""Reading and writing any file safely. The formats themselves are in `orchard.io`."""
