apiVersion: apps/v1
kind: Deployment
metadata:
  name: geoshard-executor
spec:
  # The autoscaler owns `replicas`. A value here would reset it at every apply.
  selector:
    matchLabels:
      app.kubernetes.io/name: geoshard
      app.kubernetes.io/component: executor
  template:
    metadata:
      labels:
        app.kubernetes.io/component: executor
    spec:
      # The drain, and time to close after it.
      terminationGracePeriodSeconds: 135
      containers:
        - name: geoshard
          command: [geoshard, executor]
          env:
            - name: GEOSHARD_ADVERTISE
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          # An executor takes a slot for each core of its limit, and half of the memory limit as its budget.
          resources:
            requests:
              cpu: "2"
              memory: 4Gi
              # A default EKS node has a disk of 20 GiB, for its images and all its pods.
              ephemeral-storage: 4Gi
            limits:
              cpu: "2"
              memory: 4Gi
