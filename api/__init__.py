"""One plain function per algorithm: tables in, tables out."""
