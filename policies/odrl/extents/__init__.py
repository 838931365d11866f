"""Named periods and regions, as a policy's document defines them."""
