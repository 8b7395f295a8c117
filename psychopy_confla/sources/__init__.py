"""Where gaze comes from. Vendor libraries are imported only when chosen."""
