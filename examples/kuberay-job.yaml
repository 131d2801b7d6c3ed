# UNTRIED: written from the KubeRay documentation and never run on Kubernetes.
# Needs an image with invert installed, and a ReadWriteMany claim named invert-data that holds scores.csv.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: invert
spec:
  entrypoint: python -m invert --scores /data/scores.csv --out /data/graph --checkpoint /data/checkpoint
  shutdownAfterJobFinishes: true
  backoffLimit: 2 # a retry resumes from the checkpoint
  rayClusterSpec:
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # the head only coordinates
      template:
        spec:
          containers:
            - name: head
              image: your-image-with-invert
              resources:
                limits: { cpu: "4", memory: 64Gi }
              volumeMounts: [{ name: data, mountPath: /data }]
          volumes: [{ name: data, persistentVolumeClaim: { claimName: invert-data } }]
    workerGroupSpecs:
      - groupName: solvers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: your-image-with-invert
                resources:
                  limits: { cpu: "8", memory: 64Gi }
                volumeMounts: [{ name: data, mountPath: /data }]
            volumes: [{ name: data, persistentVolumeClaim: { claimName: invert-data } }]
