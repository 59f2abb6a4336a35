"""What people read: the review app, coding, exports and reports."""
