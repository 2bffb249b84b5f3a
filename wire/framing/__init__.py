"""What frames are made of: fields, variable-length codes and CRCs."""
