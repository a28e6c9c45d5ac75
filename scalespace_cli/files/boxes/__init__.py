"""The boxes that a detector has listed for a folder of pictures: CSV, COCO's JSON, or YOLO's text files."""
