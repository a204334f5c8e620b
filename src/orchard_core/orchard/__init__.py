"""Row navigation and fruit picking for an orchard robot. Nothing in this package needs ROS."""

from orchard.moved import keep_old_names

keep_old_names(
    {
        "orchard.harvest.cycle": "orchard.harvest.running.cycle",
        "orchard.harvest.executor": "orchard.harvest.running.executor",
        "orchard.harvest.genetic": "orchard.harvest.planning.genetic",
        "orchard.harvest.grasps": "orchard.harvest.planning.grasps",
        "orchard.harvest.harvester": "orchard.harvest.planning.harvester",
        "orchard.harvest.mission": "orchard.mission.mission",
        "orchard.harvest.motion": "orchard.harvest.running.motion",
        "orchard.harvest.offline": "orchard.harvest.planning.offline",
        "orchard.harvest.picks": "orchard.harvest.planning.picks",
        "orchard.harvest.progress": "orchard.mission.progress",
        "orchard.harvest.recovery": "orchard.harvest.running.recovery",
        "orchard.harvest.scene": "orchard.harvest.planning.scene",
        "orchard.harvest.sequencing": "orchard.harvest.planning.sequencing",
        "orchard.harvest.sightings": "orchard.harvest.running.sightings",
        "orchard.harvest.stops": "orchard.mission.stops",
        "orchard.harvest.tour": "orchard.harvest.planning.tour",
        "orchard.io.files": "orchard.files.access",
        "orchard.io.yaml_file": "orchard.files.yaml_file",
        "orchard.navigation.odometry": "orchard.odometry.odometer",
    }
)
