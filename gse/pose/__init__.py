"""The ground's side of fsw.pose: preparing a model, and solving users' scans."""
